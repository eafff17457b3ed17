package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/term"

	"github.com/transcache/transcache/internal/access"
	"github.com/transcache/transcache/internal/textfile"
)

type passwordCommand struct {
	Name   string `arg:"" help:"The user's name."`
	Bcrypt bool   `help:"Print a bcrypt hash, which is slow to guess but allows only Basic logins: use it with TLS."`
}

func (*passwordCommand) Help() string {
	return `The password is asked for, or read from standard input. Put what is printed under users in the config file.

    transcache password ada`
}

func (c *passwordCommand) Run() error {
	password, err := readPassword()
	if err != nil {
		return err
	} else if password == "" {
		return errors.New("the password is empty")
	}
	hash := []byte(access.Digest(c.Name, password))
	if c.Bcrypt {
		if hash, err = bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost); err != nil {
			return err
		}
	}
	_, err = fmt.Printf("%s\n", hash)
	return err
}

func readPassword() (string, error) {
	if input := int(os.Stdin.Fd()); term.IsTerminal(input) {
		fmt.Fprint(os.Stderr, "Password: ")
		defer fmt.Fprintln(os.Stderr)
		password, err := term.ReadPassword(input)
		return string(password), err
	}
	lines := bufio.NewScanner(textfile.NewReader(os.Stdin))
	lines.Scan()
	return lines.Text(), lines.Err()
}
