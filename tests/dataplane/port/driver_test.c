/* What no emulated card does, played on net_ring. */
#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <dlfcn.h>

#include "dataplane/port/condition.h"
#include "dataplane/port/device.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/receive.h"
#include "dataplane/port/vlan.h"

static struct port port;
static struct port_condition condition;
static bool refuses_dropping;
static unsigned dropping_queues, waiting;

/* Stands before DPDK's own, to see what the driver is asked for. */
int rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc,
                           unsigned socket_id, const struct rte_eth_rxconf *rx_conf,
                           struct rte_mempool *mb_pool)
{
    bool drops = rx_conf && rx_conf->rx_drop_en;
    if (drops && refuses_dropping)
        return -EINVAL;
    dropping_queues += drops;
    typeof(rte_eth_rx_queue_setup) *real = dlsym(RTLD_NEXT, "rte_eth_rx_queue_setup");
    return real(port_id, rx_queue_id, nb_rx_desc, socket_id, rx_conf, mb_pool);
}

static void open_ring(void)
{
    struct error error;
    cr_assert(eal_start(NULL, 2, &error), "%s", error.text);
    cr_assert_eq(device_probe("net_ring0"), 0);
    cr_assert(device_configure(0, 2, &error) && device_add_queue(&port, 0, 0, &error) &&
                  device_add_queue(&port, 0, 1, &error) && device_start(&port, 0, &error),
              "%s", error.text);
    eal_show_heap_to_leak_checker();
    cr_redirect_stderr();
}

/* By the call that drivers make, which DPDK keeps out of its public headers. */
static void raise_event(enum rte_eth_event_type event)
{
    int (*process)(void *, enum rte_eth_event_type, void *) =
        dlsym(RTLD_DEFAULT, "rte_eth_dev_callback_process");
    process(dlsym(RTLD_DEFAULT, "rte_eth_devices"), event, NULL);
    condition_refresh(&condition, &port, "ring");
}

Test(driver, a_reset_is_fatal, .init = open_ring)
{
    raise_event(RTE_ETH_EVENT_QUEUE_STATE);
    cr_expect(!condition.link_down && !condition.fault);
    raise_event(RTE_ETH_EVENT_INTR_RESET);
    cr_expect(condition.link_down && strstr(condition.fault, "reset"));
}

Test(driver, a_removal_is_fatal, .init = open_ring)
{
    raise_event(RTE_ETH_EVENT_INTR_RMV);
    cr_expect(condition.link_down && strstr(condition.fault, "removed"));
}

Test(driver, the_link_is_down_while_the_driver_recovers, .init = open_ring)
{
    raise_event(RTE_ETH_EVENT_ERR_RECOVERING);
    cr_expect(condition.link_down && !condition.fault);
    raise_event(RTE_ETH_EVENT_RECOVERY_SUCCESS);
    cr_expect(!condition.link_down && !condition.fault);
    raise_event(RTE_ETH_EVENT_RECOVERY_FAILED);
    cr_expect(condition.link_down && condition.fault);
}

Test(driver, errors_after_the_start_are_logged_within_a_bound, .init = open_ring)
{
    for (int i = 0; i < 20; i++)
        rte_log(RTE_LOG_ERR, RTE_LOGTYPE_USER1, "hang %d\n", i);
    condition_refresh(&condition, &port, "ring");
    char text[4096] = "";
    fclose(stderr);
    cr_assert_gt(fread(text, 1, sizeof text - 1, cr_get_redirected_stderr()), 0);
    cr_expect(strstr(text, "DPDK: hang 0\n") && strstr(text, "DPDK: hang 15\n"), "%s", text);
    cr_expect(strstr(text, "4 more line(s)"), "%s", text);
}

Test(driver, a_full_queue_drops_its_own_frames, .init = open_ring)
{
    cr_expect_eq(dropping_queues, 2);
}

Test(driver, one_that_cannot_drop_still_starts)
{
    refuses_dropping = true;
    open_ring();
    cr_expect_eq(port.queue_count, 2);
}

static uint16_t receive_as_ixgbe(void *queue, struct rte_mbuf **frames, uint16_t most)
{
    (void)queue;
    (void)frames;
    unsigned given = RTE_MIN(waiting, RTE_MIN(most & ~3U, 32U));
    waiting -= given;
    return (uint16_t)given;
}

Test(driver, a_backlog_fills_the_burst_though_it_comes_by_32, .init = open_ring)
{
    struct rte_mbuf *frames[PORT_BURST];
    rte_eth_fp_ops[0].rx_pkt_burst = receive_as_ixgbe;
    waiting = PORT_BURST + 40;
    cr_expect_eq(receive_burst(&port.queues[0], frames), PORT_BURST);
    cr_expect_eq(receive_burst(&port.queues[0], frames), 40);
    cr_expect_eq(receive_burst(&port.queues[0], frames), 0);
}

Test(driver, a_tag_that_the_card_took_off_names_the_vlan)
{
    uint8_t frame[64] = {0};
    struct rte_mbuf buffer = {.buf_addr = frame, .data_len = sizeof frame, .vlan_tci = 200};
    cr_expect_not(vlan_has_frame(200, &buffer));
    buffer.ol_flags = RTE_MBUF_F_RX_VLAN_STRIPPED;
    cr_expect(vlan_has_frame(200, &buffer));
    memcpy(frame + 12, (uint8_t[]){0x81, 0, 0, 100}, 4);
    cr_expect_not(vlan_has_frame(100, &buffer));
    buffer.ol_flags = 0;
    cr_expect(vlan_has_frame(100, &buffer));
}
