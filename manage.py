#!/usr/bin/env python
"""The `basepoint` command, for use from a checkout."""

from console.cli import main

if __name__ == "__main__":
    main()
