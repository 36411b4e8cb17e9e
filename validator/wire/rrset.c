#include "validator/wire/rrset.h"

#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/wire/dns.h"

void rdata_list_append(struct rdata_list *list, struct rdata *rdata)
{
    rdata->next = NULL;
    *(list->last ? &list->last->next : &list->first) = rdata;
    list->last = rdata;
    list->count++;
}

static int compare_pointed(const void *a, const void *b)
{
    return rdata_compare(*(struct rdata *const *)a, *(struct rdata *const *)b);
}

bool rrset_finish(struct rrset *rrset, struct arena *arena)
{
    struct rdata **sorted = arena_alloc(arena, rrset->records.count * sizeof(struct rdata *));
    if (!sorted)
        return false;
    size_t count = 0;
    for (struct rdata *rdata = rrset->records.first; rdata; rdata = rdata->next)
        sorted[count++] = rdata;
    qsort(sorted, count, sizeof(struct rdata *), compare_pointed);

    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (distinct > 0 && rdata_compare(sorted[distinct - 1], sorted[i]) == 0)
            sorted[i]->duplicate = true;
        else
            sorted[distinct++] = sorted[i];
    }
    struct rdata *rdata = rrset->records.first;
    rrset->records = (struct rdata_list){0};
    for (struct rdata *next; rdata; rdata = next) {
        next = rdata->next;
        if (!rdata->duplicate)
            rdata_list_append(&rrset->records, rdata);
    }
    rrset->sorted = sorted;
    return true;
}

static size_t clone_size(const struct rdata *rdata)
{
    size_t copies = rdata->bytes == rdata->canonical ? 1 : 2;
    return roundup(sizeof *rdata + copies * rdata->size, _Alignof(struct rdata));
}

static size_t list_clone_size(const struct rdata_list *list)
{
    size_t size = 0;
    for (const struct rdata *rdata = list->first; rdata; rdata = rdata->next)
        size += clone_size(rdata);
    return size;
}

size_t rrset_clone_size(const struct rrset *rrset)
{
    return sizeof *rrset + list_clone_size(&rrset->records) + list_clone_size(&rrset->signatures) +
           rrset->owner.size;
}

static char *clone_list(struct rdata_list *to, const struct rdata_list *from, char *at)
{
    *to = (struct rdata_list){0};
    for (const struct rdata *rdata = from->first; rdata; rdata = rdata->next) {
        struct rdata *copy = (struct rdata *)at;
        uint8_t *bytes = memcpy(copy + 1, rdata->bytes, rdata->size);
        *copy = (struct rdata){.bytes = bytes, .canonical = bytes, .size = rdata->size};
        if (rdata->canonical != rdata->bytes)
            copy->canonical = memcpy(bytes + rdata->size, rdata->canonical, rdata->size);
        rdata_list_append(to, copy);
        at += clone_size(rdata);
    }
    return at;
}

struct rrset *rrset_clone(const struct rrset *rrset, void *block)
{
    struct rrset *copy = block;
    *copy = (struct rrset){
        .owner = rrset->owner, .type = rrset->type, .section = rrset->section, .ttl = rrset->ttl};
    char *at = clone_list(&copy->records, &rrset->records, (char *)(copy + 1));
    at = clone_list(&copy->signatures, &rrset->signatures, at);
    copy->owner.wire = memcpy(at, rrset->owner.wire, rrset->owner.size);
    return copy;
}

size_t rrset_signed_size(const struct rrset *rrset, struct name signer)
{
    size_t size = RRSIG_FIXED_SIZE + (size_t)signer.size;
    for (const struct rdata *rdata = rrset->records.first; rdata; rdata = rdata->next)
        size += (size_t)rrset->owner.size + DNS_RECORD_FIXED_SIZE + rdata->size;
    return size;
}

size_t rrset_signed_data(const struct rrset *rrset, const struct rrsig *rrsig, uint8_t *out)
{
    struct name_buf wildcard;
    struct name owner = rrset->owner;
    if (rrsig->labels < owner.labels)
        owner = name_wildcard(&wildcard, name_suffix(owner, rrsig->labels));

    uint8_t *at = mempcpy(out, rrsig->signed_fields.data, rrsig->signed_fields.size);
    for (size_t i = 0; i < rrset->records.count; i++) {
        const struct rdata *rdata = rrset->sorted[i];
        at = mempcpy(at, owner.wire, owner.size);
        store16(at, rrset->type);
        store16(at + 2, CLASS_IN);
        store32(at + 4, rrsig->original_ttl);
        store16(at + 8, rdata->size);
        at = mempcpy(at + DNS_RECORD_FIXED_SIZE, rdata->canonical, rdata->size);
    }
    return (size_t)(at - out);
}

bool rrset_is_expansion(const struct rrset *rrset, const struct rrsig *rrsig)
{
    return rrsig->labels < rrset->owner.labels - name_is_wildcard(rrset->owner);
}

bool rrset_signed_by(const struct rrset *rrset, struct name signer)
{
    for (const struct rdata *rdata = rrset->signatures.first; rdata; rdata = rdata->next)
        if (name_equal(rrsig_of(rdata).signer, signer))
            return true;
    return false;
}
