usage:
  mandatory-flags:
    desc: >-
      The workflow needs its own library. Install that from this repository with pip, and run
      `dynsel init DIR` for a working copy, in place of Snakedeploy. No flag is needed.
    flags: ""
  software-stack-deployment:  # every rule runs in the active environment
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
