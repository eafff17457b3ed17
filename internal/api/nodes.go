package api

import (
	"net/http"

	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/internal/cluster"
)

// Node is a member of the cluster.
type Node struct {
	Name    string `json:"name"`
	Host    string `json:"host"`
	Version string `json:"version"`
	Worker  bool   `json:"worker"`
	// Self marks the one that answers.
	Self       bool                            `json:"self"`
	Addresses  map[string]string               `json:"addresses,omitempty"`
	Sessions   int64                           `json:"sessions"`
	Jobs       int                             `json:"jobs"`
	CacheBytes int64                           `json:"cache_bytes"`
	CacheSize  int64                           `json:"cache_size"`
	Resources  map[admission.Resource]Resource `json:"resources"`
}

// nodes is empty for a daemon that is alone.
func (s *Server) nodes(r *http.Request) (Page[Node], error) {
	var members []cluster.Member
	if s.Cluster != nil {
		members = s.Cluster.Members()
	}
	return page(r, members, func(m cluster.Member) string { return m.Name }, func(m cluster.Member) Node {
		return Node{
			Name: m.Name, Host: m.Host, Version: m.Version, Worker: m.Worker, Self: m.Name == s.Cluster.Name(), Addresses: m.Addresses,
			Sessions: m.Sessions, Jobs: m.Jobs, CacheBytes: m.CacheBytes, CacheSize: m.CacheSize, Resources: resourcesOf(m.Reserved, m.Limit),
		}
	})
}
