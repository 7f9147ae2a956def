from book._tools.commands import main

if __name__ == "__main__":
    main()
