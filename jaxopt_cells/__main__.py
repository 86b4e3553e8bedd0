from jaxopt_cells.cli import main

main()
