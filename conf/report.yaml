defaults:
  - command
  - _self_

runs: outputs
output: outputs/report
title: Results

hydra:
  help:
    template: |
      rrm-report: gather runs into tables, plots and one HTML page.

      Rows come from whatever differs between the runs' configs. Runs that differ only in their
      seed give a mean and a standard deviation. Unfinished and damaged runs are skipped.

      Options:
        runs     A folder, a glob pattern or a list of them, searched at any depth (outputs)
        output   The folder to write (outputs/report)
        title    The heading of report.html and report.md (Results)

      Examples:
        rrm-report runs=outputs/
        rrm-report 'runs=[outputs/baseline,outputs/deeper]' output=paper/results
        rrm-report 'runs=outputs/*table1*' title='Gaussian channels'
