package policies

import (
	"fmt"
	"slices"
	"strings"
)

type kind struct {
	name string
	new  func(*books) policy
}

func online() []kind {
	return []kind{
		{"auto", newAuto},
		{"lru", newLRU},
		{"tec-11", newTeC11},
		{"tec-12", newTeC12},
		{"tec-2", newTeC2},
		{"cort", newCORT},
		{"resp", newRESP},
		{"resp-matc", newRESPWithMATC},
		{"nccs", newNCCS},
		{"ae", newAE},
		{"greedy", newGreedy},
		{"coverage", newCoverage},
		{"demand", newDemand},
		{"lfu", newLFU},
		{"gds", newGDS},
		{"gdsf", newGDSF},
		{"lgds", newLGDS},
		{"s3-fifo", newS3FIFO},
	}
}

func offline() []kind {
	return []kind{
		{"mpr", newMPR},
		{"belady", newBelady},
	}
}

// Names returns the policies that the daemon can use.
func Names() []string { return namesOf(online()) }

// OfflineNames returns the policies that only a simulation can use, by setting
// [Options.NextRequest].
func OfflineNames() []string { return namesOf(offline()) }

func namesOf(kinds []kind) []string {
	names := make([]string, len(kinds))
	for i, k := range kinds {
		names[i] = k.name
	}
	return names
}

func kindNamed(name string, simulated bool) (kind, error) {
	kinds := online()
	if simulated {
		kinds = append(kinds, offline()...)
	}
	if i := slices.Index(namesOf(kinds), name); i >= 0 {
		return kinds[i], nil
	}
	known := strings.Join(namesOf(kinds), ", ")
	if slices.Contains(OfflineNames(), name) {
		return kind{}, fmt.Errorf("policy %q runs only in the simulator: choose one of %s", name, known)
	}
	return kind{}, fmt.Errorf("unknown policy %q: choose one of %s", name, known)
}
