from blindgrad_command import main

main()
