wandb:
  mode: auto # online if you are logged in, else offline; or online, offline, disabled
  project: rrm
  entity: null
  name: null # by default, the overrides
  group: null # by default, the multirun
  tags: []
  timeout: 30 # seconds to wait for the service before going on without it
