/* Products of words with x86-64's MULX, which leaves the flags alone, and ADCX and ADOX, which each
 * carry through a flag of their own. So the low and the high words of a row of products are added
 * in two chains at once. No compiler writes these by itself. products.h has the same
 * functions in plain C, and says what they do. Any thread, on a CPU with ADX and BMI2. */
#pragma once

#include <stdint.h>

#define ADX_INLINE __attribute__((always_inline, unused)) static inline

/* Product k goes to the word below and to word k, which takes over word k + 1. In the last step
 * there is none, and the two carries end there: the sum fits, so neither leaves that word. */
#define WINDOW_STEP(k, below, here, above)                                                         \
    ".if %c[n] > " #k "\n mulx 8 * " #k "(%[y]), %[low], %[" #here "]; adcx %[low], %[" #below     \
    "]\n.endif\n.if %c[n] > " #k " + 1\n adox %[" #above "], %[" #here "]\n.elseif %c[n] > " #k    \
    "\n movl $0, %k[low]; adox %[low], %[" #here "]; adcx %[low], %[" #here "]\n.endif\n"

/* A macro, since the assembler needs `count` as a constant even where nothing is optimised. */
// clang-format off
#define window_add_row(window, factors, count, x, addend)                                          \
    __extension__({                                                                                \
        uint64_t *w_ = (window)->words, word_ = (addend), low_;                                    \
        __asm__("xorl %k[low], %k[low]; adox %[w0], %[word]\n"                                     \
                WINDOW_STEP(0, word, w0, w1) WINDOW_STEP(1, w0, w1, w2) WINDOW_STEP(2, w1, w2, w3) \
                WINDOW_STEP(3, w2, w3, w4) WINDOW_STEP(4, w3, w4, w5) WINDOW_STEP(5, w4, w5, w6)   \
                WINDOW_STEP(6, w5, w6, w7) WINDOW_STEP(7, w6, w7, w7)                              \
                : [w0] "+&r"(w_[0]), [w1] "+&r"(w_[1]), [w2] "+&r"(w_[2]), [w3] "+&r"(w_[3]),      \
                  [w4] "+&r"(w_[4]), [w5] "+&r"(w_[5]), [w6] "+&r"(w_[6]), [w7] "+&r"(w_[7]),      \
                  [word] "+&r"(word_), [low] "=&r"(low_)                                           \
                : [y] "r"(factors), [n] "i"(count), "d"(x)                                         \
                : "cc", "memory");                                                                 \
        word_;                                                                                     \
    })
// clang-format on

ADX_INLINE void words_multiply(uint64_t wide[8], const uint64_t a[4], const uint64_t b[4])
{
    uint64_t low, high;
    __asm__("mulx %6, %0, %1; mulx %7, %5, %2; addq %5, %1; mulx %8, %5, %3; adcq %5, %2;"
            "mulx %9, %5, %4; adcq %5, %3; adcq $0, %4"
            : "=&r"(wide[0]), "=&r"(wide[1]), "=&r"(wide[2]), "=&r"(wide[3]), "=&r"(wide[4]),
              "=&r"(low)
            : "rm"(b[0]), "rm"(b[1]), "rm"(b[2]), "rm"(b[3]), "d"(a[0])
            : "cc");
#pragma GCC unroll 3
    for (int i = 1; i < 4; i++) {
        uint64_t *row = wide + i;
        __asm__("xorl %k4, %k4; mulx %7, %5, %6; adcx %5, %0; adox %6, %1;"
                "mulx %8, %5, %6; adcx %5, %1; adox %6, %2;"
                "mulx %9, %5, %6; adcx %5, %2; adox %6, %3;"
                "mulx %10, %5, %6; adcx %5, %3; adox %4, %6; adcx %6, %4"
                : "+&r"(row[0]), "+&r"(row[1]), "+&r"(row[2]), "+&r"(row[3]), "=&r"(row[4]),
                  "=&r"(low), "=&r"(high)
                : "rm"(b[0]), "rm"(b[1]), "rm"(b[2]), "rm"(b[3]), "d"(a[i])
                : "cc");
    }
}

/* The six products of different words are below 2^448, so they fit in words 1 to 6. Then one chain
 * doubles them while the other adds the four squares. */
ADX_INLINE void words_square(uint64_t wide[8], const uint64_t a[4])
{
    uint64_t low, x = a[0];
    __asm__("mulx %10, %1, %2; mulx %11, %8, %3; addq %8, %2; mulx %12, %8, %4; adcq %8, %3;"
            "adcq $0, %4; movq %10, %%rdx; xorl %k7, %k7;"
            "mulx %11, %8, %0; adcx %8, %3; adox %0, %4; mulx %12, %8, %5; adcx %8, %4;"
            "movq %11, %%rdx; mulx %12, %8, %6; adox %8, %5; adcx %7, %5; adox %7, %6; adcx %7, %6"
            : "=&r"(wide[0]), "=&r"(wide[1]), "=&r"(wide[2]), "=&r"(wide[3]), "=&r"(wide[4]),
              "=&r"(wide[5]), "=&r"(wide[6]), "=&r"(wide[7]), "=&r"(low), "+&d"(x)
            : "rm"(a[1]), "rm"(a[2]), "rm"(a[3])
            : "cc");
    x = a[0];
    __asm__("xorl %k7, %k7; mulx %%rdx, %0, %8; adcx %1, %1; adox %8, %1;"
            "movq %10, %%rdx; mulx %%rdx, %8, %%rdx;"
            "adcx %2, %2; adox %8, %2; adcx %3, %3; adox %%rdx, %3;"
            "movq %11, %%rdx; mulx %%rdx, %8, %%rdx;"
            "adcx %4, %4; adox %8, %4; adcx %5, %5; adox %%rdx, %5;"
            "movq %12, %%rdx; mulx %%rdx, %8, %%rdx;"
            "adcx %6, %6; adox %8, %6; adcx %7, %7; adox %%rdx, %7"
            : "=&r"(wide[0]), "+&r"(wide[1]), "+&r"(wide[2]), "+&r"(wide[3]), "+&r"(wide[4]),
              "+&r"(wide[5]), "+&r"(wide[6]), "=&r"(wide[7]), "=&r"(low), "+&d"(x)
            : "rm"(a[1]), "rm"(a[2]), "rm"(a[3])
            : "cc");
}

ADX_INLINE uint64_t word_multiply(uint64_t a, uint64_t b, uint64_t *high)
{
    uint64_t low;
    __asm__("mulx %3, %0, %1" : "=r"(low), "=r"(*high) : "d"(a), "rm"(b));
    return low;
}
