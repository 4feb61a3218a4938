from gridsolar.app.cli import main

if __name__ == "__main__":
    main()
