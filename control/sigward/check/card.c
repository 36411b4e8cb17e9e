#include "control/sigward/check/card.h"

#include "dataplane/port/card.h"
#include "dataplane/port/hugepages.h"
#include "dataplane/setup/cpus.h"

bool check_card(const struct settings *settings, struct error *error)
{
    struct card card;
    struct error cause;
    if (!card_find(&card, "", settings->interface, error))
        return false;
    size_t queues = card_wanted_queues(&card, settings, cpus_quota(""));
    if (hugepages_find("", card.node, queues, HUGEPAGES_RESERVED, &cause) == NO_NODE) {
        if (card.needs_hugepages)
            return card_refuse_small_pages(&card, &cause, error);
        log_line("warning: a start would do without hugepages: %s", cause.text);
    }
    /* A DPDK that was built from source may have its drivers linked in. */
    if (!card_check_driver(&card, &cause))
        log_line("warning: %s", cause.text);
    /* Whoever checks need not be the one who starts, and the card's user may be this very service.
     */
    if (!card_check_rights(&card, &cause) || !card_check_free(&card, false, &cause))
        log_line("warning: %s", cause.text);
    return true;
}

void check_card_as_user(const struct config *config)
{
    const struct settings *settings = &config->settings;
    struct card card;
    struct error cause;
    /* Under uio it is the unit's drop-in that gives the rights, and no file shows that. */
    if (settings->io == IO_DPDK && card_is_pci(settings->interface) &&
        card_find(&card, "", settings->interface, &cause) && card.binding == CARD_VFIO &&
        !card_check_rights(&card, &cause))
        log_line("warning: started as %s, as by systemd, sigward %s", config->user, cause.text);
}
