from lanebook_server.admin import main

main()
