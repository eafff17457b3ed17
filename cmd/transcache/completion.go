package main

import (
	"fmt"

	"github.com/alecthomas/kong"
	"github.com/posener/complete"
	"github.com/willabides/kongplete"
)

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (*completionCommand) Help() string {
	return `    source <(transcache completion bash)
    transcache completion fish | source`
}

// Run prints a script that has the shell ask this program, so it never goes stale.
func (c *completionCommand) Run() error {
	const bash = "complete -o default -C transcache transcache"
	_, err := fmt.Println(map[string]string{
		"bash": bash,
		"zsh":  "autoload -U +X compinit bashcompinit && compinit && bashcompinit\n" + bash,
		"fish": `complete -c transcache -a '(COMP_LINE=(commandline -cp) transcache)'`,
	}[c.Shell])
	return err
}

// completeIfAsked does not return if a shell has started the program to complete a line.
func completeIfAsked(parser *kong.Kong) {
	kongplete.Complete(parser, kongplete.WithPredictor("file", complete.PredictFiles("*")))
}
