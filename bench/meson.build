executable('generator', 'generator.c', 'queries.c', 'script.c', dependencies: dataplane)
executable('echo', 'echo.c', dependencies: dataplane)
executable('memory', 'memory.c', 'queries.c', '../control/process/allocator.c', dependencies: [dataplane, allocator])
executable('crypto', 'crypto.c', '../tests/validator/crypto/signer.c', dependencies: validator)
