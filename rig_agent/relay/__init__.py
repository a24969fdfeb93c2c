"""A machine at another computer. docs/explanation/relay.md describes the protocol.

At the machine, `process` runs the `recorder`, which fills the `buffer`, and the `sender`. In the agent, the
`receiver` asks for entries, the `timeline` dates them, and the `worker` judges them and stores a `bookmark`.
"""
