#include <criterion/criterion.h>

#include "dataplane/port/frame.h"

static void round_trip(const char *from, const char *to, bool tagged, size_t payload_size)
{
    struct return_path sender = {.ethernet = {{2}, {4}, tagged, 7}};
    cr_assert(address_parse(&sender.local, from, 4000) && address_parse(&sender.peer, to, 53));
    uint8_t frame[256];
    memset(frame, 0xfe, sizeof frame);
    size_t size = frame_wrap(frame, &sender, payload_size);
    size_t header_size = frame_header_size(&sender);

    struct address_list ours = {&sender.peer, 1};
    struct return_path path = {0};
    struct bytes payload;
    cr_assert_eq(frame_parse(frame, size + 3, &ours, &path, &payload), FRAME_QUERY);
    cr_expect(payload.data == frame + header_size && payload.size == payload_size);
    cr_expect(address_equal(&path.peer, &sender.local) && path.ethernet.tagged == tagged);

    for (size_t cut = 0; cut < size; cut++)
        cr_expect_eq(frame_parse(frame, cut, &ours, &path, &payload), FRAME_BAD_LENGTH);
    size_t addresses = header_size - 8 - (ip_is_v4(&sender.peer.ip) ? 8 : 32);
    for (size_t i = addresses; i < size; i++) {
        frame[i] ^= 0x10;
        cr_expect_neq(frame_parse(frame, size, &ours, &path, &payload), FRAME_QUERY, "%zu", i);
        frame[i] ^= 0x10;
    }
}

Test(frame, whole_frames_pass_and_cut_or_damaged_ones_do_not)
{
    for (size_t size = 0; size < 20; size++) {
        round_trip("192.0.2.1", "192.0.2.2", size % 3 == 0, size);
        round_trip("2001:db8::1", "2001:db8::2", size % 3 == 0, size);
    }
}
