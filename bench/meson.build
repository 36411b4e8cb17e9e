executable('generator', 'generator.c', dependencies: dataplane)
executable('echo', 'echo.c', dependencies: dataplane)
executable('crypto', 'crypto.c', '../tests/validator/crypto/signer.c', dependencies: validator)
