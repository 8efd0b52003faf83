from sirsheet.cli import main

main()
