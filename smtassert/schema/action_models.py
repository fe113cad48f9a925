"""The shape of each action in a file. The descriptions are what an editor shows."""

from typing import Annotated, Literal

from pydantic import Field

from smtassert.schema.fields import AnyCase, Model, Text, about, with_folded


class _Action(Model):
    description: str = about("A note on this action.", "")


class _Step(_Action):
    atomic: bool = about("Whether this happens in one step with the action before it.", False)


class _Message(_Step):
    term: Text | None = about("The message's term. Give a term, an assertion or both.", None)
    assertion: Text | None = about("The certificate that the message carries.", None)


class _Fresh(_Step):
    fresh: list[str] = about("The nonce, key and key-pair variables that get new values here.", [])


class _Output(_Fresh, _Message):
    pass


class _Guard(_Step):
    otherwise: list["TaggedAction"] | None = about(
        "What the session may do if this does not pass. It then ends unfinished.", None, "else"
    )


class _OnBoard(_Step):
    board: str = about("The board.")


class Send(_Output):
    """Send a message in the agent's own name."""

    action: Literal["send"] = about("Send a message in the agent's own name.")
    private: str | None = about("The agent at the other end of a private link.", None)


class AnonymousSend(_Output):
    """Send a message that does not show its sender."""

    action: Literal["anonymous_send"] = about("Send a message that does not show its sender.")


class Receive(_Message):
    """Receive a message that matches a pattern."""

    action: Literal["receive"] = about("Receive a message, and bind its new variables.")
    private: str | None = about("The agent at the other end of a private link.", None)


class AnonymousReceive(_Message):
    """Receive a message whose recipient the intruder neither chooses nor sees."""

    action: Literal["anonymous_receive"] = about("Receive a message, and do not show who did.")


class Check(_Guard):
    """Test the agent's own assertions."""

    action: Literal["confirm", "deny"] = about(
        "Go on if the agent derives the assertion (confirm), or if it does not (deny)."
    )
    assertion: Text = about("The assertion to test.")


class Match(_Guard):
    """Compare a term with a pattern."""

    action: Literal["match"] = about("Go on if the term matches, and bind the new variables.")
    term: Text = about("A term that the agent derives.")
    pattern: Text = about("What the term must look like.")


class Record(_Step):
    """Add to the agent's own assertions, or to the run's events."""

    action: Literal["insert", "event"] = about(
        "Give the agent the assertion (insert), or record a predicate that no agent learns (event)."
    )
    assertion: Text = about("The assertion to add. An event's is one predicate.")


class Post(_Fresh, _OnBoard):
    """Add a term to a board."""

    action: Literal["post"] = about("Add a term to a board that is still open.")
    term: Text = about("The entry. On a keyed board it is a pair.")


class Read(_Guard, _OnBoard):
    """Look for an entry on a board."""

    action: Literal["read"] = about("Go on with any one entry that matches the pattern.")
    pattern: Text = about("What the entry must look like.")
    closed: bool = about("Whether to wait first until the board is closed.", False)
    absent: bool = about("Whether to go on if no entry matches instead.", False)


class Close(_OnBoard):
    """Close a board."""

    action: Literal["close"] = about("Close a board, so that nothing more is posted on it.")


class Collect(_Fresh, _OnBoard):
    """Sum or shuffle the entries of a closed board."""

    action: Literal["collect"] = about("Wait until the board is closed, and gather its entries.")
    pattern: Text = about("What an entry must look like to be gathered.")
    term: Text = about("What to make of each such entry.")
    into: str = about("The variable of sort term that gets the result.")
    form: Annotated[Literal["sum", "shuffle"], AnyCase] = about(
        "Whether the result is the terms' sum, or their list in any order.", alias="as"
    )


class Phase(_Action):
    """Wait for the other sessions."""

    action: Literal["phase"] = about("Wait until every session with this phase has reached it.")
    name: Text = about("The name of the phase.")
    deadline: bool = about("Whether the intruder lets it pass, and late sessions stop.", False)


AnyAction = (Send | AnonymousSend | Receive | AnonymousReceive | Check | Match | Record | Phase) | (
    Post | Read | Close | Collect
)
TaggedAction = Annotated[AnyAction, Field(discriminator="action"), with_folded("action")]
