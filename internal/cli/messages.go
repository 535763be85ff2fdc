package cli

import (
	"encoding/json"
	"errors"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli/message"
)

// This file writes warnings and errors, for a person or for a program.

const messagesFlag = "messages"

// messageFormat is the value of --messages.
type messageFormat string

const (
	textMessages messageFormat = "text"
	jsonMessages messageFormat = "json"
)

func (f *messageFormat) Set(text string) error {
	if format := messageFormat(text); format != textMessages && format != jsonMessages {
		return errors.New("it must be text or json")
	}
	*f = messageFormat(text)
	return nil
}

func (f *messageFormat) String() string { return string(*f) }

func (*messageFormat) Type() string { return "format" }

// AddMessagesFlag gives every command of a tree the flag --messages.
func AddMessagesFlag(root *cobra.Command) {
	root.PersistentFlags().Var(new(textMessages), messagesFlag, "how to write warnings and errors: text, or json for one object on each line")
}

// readMessagesFlag sets --messages ahead of the other flags, since an error in one of them ends their parsing.
func readMessagesFlag(root *cobra.Command, args []string) {
	flag := root.PersistentFlags().Lookup(messagesFlag)
	if flag == nil {
		return
	}
	alone := pflag.NewFlagSet("", pflag.ContinueOnError)
	alone.ParseErrorsAllowlist.UnknownFlags = true
	alone.SetOutput(io.Discard)
	alone.Var(flag.Value, messagesFlag, "")
	_ = alone.Parse(args) // The command's own parsing reports a bad value.
}

func wantsJSON(cmd *cobra.Command) bool {
	flag := cmd.Root().PersistentFlags().Lookup(messagesFlag)
	return flag != nil && flag.Value.String() == string(jsonMessages)
}

// Warn writes a warning to standard error.
func Warn(cmd *cobra.Command, text string) {
	text = words.Printable(text)
	if wantsJSON(cmd) {
		printJSON(cmd, message.New(message.Warning, text, filesOf(cmd)))
		return
	}
	cmd.PrintErrln("warning: " + text)
}

// printError writes the error that ends a command.
func printError(cmd *cobra.Command, kind message.Kind, err error) {
	text := printableLines(err.Error())
	if wantsJSON(cmd) {
		files := filesOf(cmd)
		m := message.New(kind, text, files)
		m.Locate(err, files)
		if flag := refusedFlag(err); flag != "" {
			m.Flag = flag
		}
		printJSON(cmd, m)
		return
	}
	cmd.PrintErrf("%s: %s\n", cmd.Root().Name(), text)
	if kind == message.Usage {
		cmd.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
	}
}

// printInterrupted says that the command was stopped. It reads no flag, since the
// command may still be running. In text, lineBreak comes first.
func printInterrupted(root *cobra.Command, asJSON bool, lineBreak string) {
	if asJSON {
		printJSON(root, message.New(message.Interrupted, "interrupted", nil))
		return
	}
	root.PrintErrf("%s%s: interrupted\n", lineBreak, root.Name())
}

// refusedFlag returns the flag whose value could not be parsed, if that is what err says.
func refusedFlag(err error) string {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return invalid.GetFlag().Name
	}
	return ""
}

func printJSON(cmd *cobra.Command, m message.Message) {
	_ = json.NewEncoder(cmd.ErrOrStderr()).Encode(m) // There is nowhere left to report a failure.
}

// filesOf returns the values of the flags whose help calls them a file.
func filesOf(cmd *cobra.Command) message.Files {
	files := message.Files{}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if name, _ := pflag.UnquoteUsage(flag); name != "file" {
			return
		}
		switch path := flag.Value.String(); path {
		case "":
		case "-":
			files[flag.Name] = "standard input"
		default:
			files[flag.Name] = path
		}
	})
	return files
}
