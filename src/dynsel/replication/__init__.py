"""The paper's own data, designs, exhibits and verdicts, and the config of a `study`.

Start with `bailey.counties` for the application, which has a synthetic `standin`, and with
`simulations.experiments` for Tables 1 to 3. `verification` judges each printed number, and `kept`
checks the full run that the repository keeps. `exhibits` has what only the paper shows.
"""
