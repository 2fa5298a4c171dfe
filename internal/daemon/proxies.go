package daemon

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/billd/billd/internal/auth"
)

// Proxies are the networks whose X-Forwarded-For is believed.
type Proxies []netip.Prefix

// ParseProxies reads addresses and networks, separated by commas or spaces.
func ParseProxies(text string) (Proxies, error) {
	var proxies Proxies
	for _, field := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		prefix, err := netip.ParsePrefix(field)
		if addr, notAddr := netip.ParseAddr(field); notAddr == nil {
			prefix = netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen())
		} else if err != nil {
			return nil, fmt.Errorf("%q is not an address or a network, as 10.0.0.0/8", field)
		}
		proxies = append(proxies, prefix)
	}
	return proxies, nil
}

func (p Proxies) contain(addr netip.Addr) bool {
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(addr) })
}

// client returns the nearest address that is not a trusted proxy's. Any before it are the client's own word.
func (p Proxies) client(r *http.Request) netip.Addr {
	client := auth.ClientAddr(r)
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		addr, err := netip.ParseAddr(strings.TrimSpace(hop))
		if withPort, noPort := netip.ParseAddrPort(strings.TrimSpace(hop)); noPort == nil {
			addr, err = withPort.Addr(), nil
		}
		if err != nil || !p.contain(client) {
			break
		}
		client = addr.Unmap().WithZone("")
	}
	return client
}
