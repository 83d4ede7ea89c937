# Shows what launchers and sweepers have to say, such as Optuna's best trial.
version: 1
handlers:
  console:
    class: logging.StreamHandler
    stream: ext://sys.stdout
root:
  level: WARNING
loggers:
  hydra_plugins:
    level: INFO
    handlers: [console]
    propagate: false
disable_existing_loggers: false
