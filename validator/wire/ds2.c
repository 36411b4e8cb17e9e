#include "validator/wire/ds2.h"

bool ds2_read(const struct rdata *rdata, struct ds2 *ds2)
{
    /* The name comes first, so a compression pointer has nothing to point back to, and fails. */
    struct cursor cursor = cursor_over(rdata->canonical, rdata->size);
    name_read(&cursor, &ds2->signer);
    ds2->ds.key_tag = cursor_u16(&cursor);
    ds2->ds.algorithm = cursor_u8(&cursor);
    ds2->ds.digest_type = cursor_u8(&cursor);
    ds2->ds.digest.size = cursor_left(&cursor);
    ds2->ds.digest.data = cursor_take(&cursor, ds2->ds.digest.size);
    return !cursor.failed;
}
