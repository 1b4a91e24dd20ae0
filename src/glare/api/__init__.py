"""The functions behind `import glare`. Each imports its stages when it is first called."""
