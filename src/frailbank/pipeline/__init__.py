"""The workflow's side of the package: its config, its plan and the steps that rules call."""
