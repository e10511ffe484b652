from ccilauction.cli import main

main()
