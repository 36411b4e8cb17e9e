executable('generator', 'generator.c', dependencies: dataplane)
executable('echo', 'echo.c', dependencies: dataplane)
