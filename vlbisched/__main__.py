from vlbisched.cli import main

main()
