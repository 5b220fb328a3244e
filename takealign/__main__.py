from takealign.cli import main

main()
