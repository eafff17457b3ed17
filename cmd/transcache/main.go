// Command transcache is a caching, transcoding RTSP proxy for recorded video.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/transcache/transcache/transcoder"
)

type commands struct {
	Serve serveCommand `cmd:"" help:"Serve an origin's videos over RTSP."`
	Sim   simCommand   `cmd:"" help:"Compare caching policies and sizes on a trace or a generated workload."`
}

func main() {
	transcoder.ServeIfWorker()
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	command := kong.Parse(&commands{},
		kong.Name("transcache"),
		kong.Description("A caching, transcoding RTSP proxy for recorded video."),
		serveDefaults(),
		kong.BindTo(ctx, (*context.Context)(nil)))
	if err := command.Run(); err != nil {
		fmt.Fprintln(os.Stderr, "transcache:", err)
		return 1
	}
	return 0
}
