"""One module for each subcommand. To add one, write its module and list it in `cli.COMMANDS`."""
