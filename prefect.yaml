# `make serve` deploys these. Paths are relative to the folder that they are deployed from.
name: glare

definitions:
  mission: &mission examples/microscope/mission.toml
  inbox: &inbox inbox
  work_pool: &work_pool
    name: glare

deployments:
  - name: leop
    description: On demand. Predicts the whole mission from one orbit.
    entrypoint: flows/leop.py:leop
    work_pool: *work_pool
    parameters:
      mission: *mission

  - name: restitution
    description: Mondays and Thursdays. Predicts again from the newest orbit in the inbox.
    entrypoint: flows/restitution.py:restitution
    work_pool: *work_pool
    parameters:
      mission: *mission
      orbit: *inbox
    schedules:
      - cron: "0 6 * * 1,4"
        timezone: UTC

  - name: tcg-import
    description: Thursdays, after the restitution. Plans and proves two weeks.
    entrypoint: flows/tcg_import.py:tcg_import
    work_pool: *work_pool
    parameters:
      mission: *mission
      orbit: *inbox
    schedules:
      - cron: "0 8 * * 4"
        timezone: UTC

  - name: mount
    description: On demand. Maps the sky in body axes, and ranks sets of heads.
    entrypoint: glare.flows.advice.mount
    work_pool: *work_pool
    parameters:
      mission: *mission

  - name: plan
    description: On demand. Plans and proves the mission's tasks. The restitution also runs it after each update.
    entrypoint: glare.flows.uses.plan
    work_pool: *work_pool
    parameters:
      mission: *mission

  - name: avoid
    description: On demand. Plans and proves excursions from the nominal law.
    entrypoint: glare.flows.advice.avoid
    work_pool: *work_pool
    parameters:
      mission: *mission

  - name: check
    description: On demand. Proves the attitude file that a run is given as its `attitude` parameter.
    entrypoint: glare.flows.uses.check
    work_pool: *work_pool
    parameters:
      mission: *mission

  - name: calibrate
    description: On demand. Fits the trackers' limits to the file that a run is given as its `telemetry` parameter.
    entrypoint: glare.flows.uses.calibrate
    work_pool: *work_pool
    parameters:
      mission: *mission

  - name: targets
    description: On demand. Gives the windows of the target list that a run is given as its `file` parameter.
    entrypoint: glare.flows.uses.targets
    work_pool: *work_pool
    parameters:
      mission: *mission
