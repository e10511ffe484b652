#!/usr/bin/env python
from ccilauction.cli import main

if __name__ == "__main__":
    main()
