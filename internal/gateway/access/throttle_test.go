package access

import (
	"fmt"
	"testing"
	"time"
)

func TestGuessesWaitLongerAndInTurn(t *testing.T) {
	throttle, now := NewThrottle(), time.Now()
	expect := func(client, name string, at time.Time, want time.Duration) {
		t.Helper()
		if got, ok := throttle.lineUp(client, name, at); got != want || !ok {
			t.Errorf("%s as %s waits %v (%v), want %v", client, name, got, ok, want)
		}
	}
	for i, want := range []time.Duration{0, 0, 0, firstPause, 2 * firstPause, 4 * firstPause, time.Second, longestPause, longestPause} {
		now = now.Add(time.Minute)
		expect(fmt.Sprint("192.0.2.1:", 1000+i), "ann", now, want)
		throttle.Note("192.0.2.1:5", "ann", false)
	}
	expect("192.0.2.2:5", "ann", now, 0)
	expect("192.0.2.1:5", "bob", now, 0)
	for want := 2 * longestPause; want <= longestQueue; want += longestPause {
		expect("192.0.2.1:5", "ann", now, want)
	}
	if _, ok := throttle.lineUp("192.0.2.1:5", "ann", now); ok {
		t.Error("the queue has no end")
	}
	expect("192.0.2.1:5", "ann", now.Add(memory), 0)

	// One password is tried on many names, from an address that a user shares.
	throttle.Note("[2001:db8::1]:5", "bob", true)
	for i := range freeTotal {
		throttle.Note(fmt.Sprintf("[2001:db8::%d]:5", i), fmt.Sprint("user", i), false)
	}
	expect("[2001:db8::ff]:5", "carol", now, firstPause)
	expect("[2001:db8::1]:5", "bob", now, 0)
}
