# `glare serve` deploys these. Paths are relative to this folder, and times are UTC.
# On a server that several missions share, give each mission's deployments names of their own.
name: glare

definitions:
  mission: &mission mission.toml
  inbox: &inbox inbox
  work_pool: &work_pool
    name: glare

deployments:
  - name: leop
    description: On demand. Predicts the whole mission from one orbit.
    entrypoint: glare.flows.leop.leop
    work_pool: *work_pool
    parameters:
      mission: *mission

  - name: restitution
    description: When an orbit arrives, and on a schedule. Fetches any [sources], and predicts again from the newest orbit in the inbox.
    entrypoint: glare.flows.restitution.restitution
    work_pool: *work_pool
    tags: [watch-inbox]  # `glare serve` starts it when a file arrives; without the tag, it keeps to its schedule
    parameters:
      mission: *mission
      orbit: *inbox
      leop_first: true  # if there is no prediction yet, make one from the mission file's own orbit
    schedules:
      - cron: "$update_cron"  # four times a day for a mission with [sources], and else on Mondays and Thursdays
        timezone: UTC

  - name: tcg-import
    description: Thursdays, after the restitution. Plans and proves two weeks.
    entrypoint: glare.flows.tcg_import.tcg_import
    work_pool: *work_pool
    parameters:
      mission: *mission
      orbit: *inbox
    schedules:
      - cron: "0 8 * * 4"
        timezone: UTC
        active: $can_plan  # a plan needs the mission's [moon], [science] and [auxiliary], with its inertia and torque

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
