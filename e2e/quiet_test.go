package e2e

import (
	"sync"
	"testing"
)

// These take real time and little CPU, and need the machine to keep time. So
// they run beside each other, and beside no other test.
func TestInRealTime(t *testing.T) {
	natsProgram()          // building it keeps every core busy
	var all sync.WaitGroup // as parallel subtests, some would wait for others
	defer all.Wait()
	for name, test := range map[string]func(*testing.T){
		"auto adapts to its link":      func(t *testing.T) { adaptsToItsLink(t, "2") },
		"auto adapts under 5.1 sound":  func(t *testing.T) { adaptsToItsLink(t, "6") },
		"a live source is shared":      liveSourceIsShared,
		"speed and scale set the pace": speedAndScaleSetThePace,
		"a cluster outlives its parts": aClusterOutlivesItsParts,
		"a worker dies in mid-block":   aWorkerDiesInMidBlock,
		"auto adapts to its reports":   adaptsToReceiverReports,
		"a hung worker leaves no gap":  aHungWorkerLeavesNoGap,
		"flat under churn and faults":  staysFlatUnderChurnAndFaults,
	} {
		all.Go(func() { t.Run(name, test) })
	}
}
