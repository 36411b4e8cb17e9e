/* Criterion runs each test by executing its own program again, which the kernel cannot do with a
 * foreign one. Preloaded into that program, this hands it to the emulator instead. */
#include <stddef.h>
#include <sys/syscall.h>
#include <unistd.h>

int execve(const char *path, char *const argv[], char *const envp[])
{
    size_t count = 0;
    while (argv[count])
        count++;
    const char *words[count + 3];
    words[0] = "/usr/bin/qemu-aarch64";
    words[1] = path;
    words[2] = NULL;
    for (size_t i = 1; i <= count; i++)
        words[i + 1] = argv[i];
    return (int)syscall(SYS_execve, words[0], words, envp);
}
