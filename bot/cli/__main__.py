"""`python -m bot.cli`, for where the `sabi` script is not on the path."""

from bot.cli import main

if __name__ == "__main__":
    main()
