"""`python -m rig_agent` is the `woehler` command."""

from rig_agent.cli.main import main

if __name__ == "__main__":
    main()
