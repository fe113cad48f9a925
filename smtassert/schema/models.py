"""The shape of a schema file. The descriptions are what an editor shows."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter

from smtassert.schema.action_models import TaggedAction
from smtassert.schema.fields import (
    AnyCase,
    Count,
    LocalRule,
    Model,
    Natural,
    Sort,
    Text,
    about,
    whole,
    with_folded,
)

FORMAT = 1


class Function(Model):
    """A function that is more than its arity."""

    arity: Natural = about("How many arguments it takes.")
    private: bool = about("Whether no one can build it from its arguments.", False)
    commutative: bool = about("Whether the order of its two arguments does not matter.", False)


def _function(value: Any) -> Any:
    # Choosing the branch here gives one fault where the union would give one for each.
    if isinstance(value, dict):
        return Function.model_validate(value)
    if type(whole(value)) is int and value >= 0:
        return value
    return TypeAdapter(Natural).validate_python(value, strict=True)


class Calculus(Model):
    """Options of the proof system."""

    seal: bool = about("Whether a term that an agent can neither open nor build is opaque.", True)
    local_rules: list[LocalRule] = about(
        "The rules that may not be used to derive an assertion that is sent.",
        ["or_elim", "exists_elim", "strip"],
    )


class Knowledge(Model):
    """What an agent has at the start."""

    terms: list[Text] = about("Ground terms, such as '{v}_k'.", [])
    assertions: list[Text] = about("Assertions with no free variable.", [])


class Board(Model):
    """A list of terms that every reader sees alike."""

    keyed: bool = about("Whether a pair replaces the entry with the same first component.", False)
    secret: bool = about("Whether the intruder does not see the board.", False)


class Role(Model):
    """What one party does."""

    description: str = about("A note on this role.", "")
    variables: dict[str, Sort] = about("Each variable's sort. 'id', the player, is built in.", {})
    actions: list[TaggedAction] = about("The actions, in order.")


class Session(Model):
    """An agent playing a role."""

    role: str = about("The role that is played.")
    agent: str | None = about("The agent that plays it, or '*' for any honest agent.", None)
    values: dict[str, Text] = about(
        "A ground term for each parameter. One of sort agent may be left open.", {}, "with"
    )
    count: Count = about("How many such sessions there are, or 'any' for every number.", 1)
    new_agents: bool = about("Whether a further honest agent plays each, not 'agent'.", False)


class Goal(Model):
    name: Text | None = about("What reports call the goal. By default, its kind and number.", None)
    description: str = about("A note on this goal.", "")
    expect: Annotated[Literal["holds", "fails"], AnyCase] = about("The right verdict.", "holds")


class Claim(Goal):
    assertion: Text | None = about("The assertion to derive. Give this or a term.", None)
    term: Text | None = about("The term to derive. Give this or an assertion.", None)
    agent: str = about("Who derives it.", "I")
    communicable: bool = about("Whether it must be derived without the local rules.", False)


class Derivable(Claim):
    """An agent derives something from its initial knowledge."""

    kind: Literal["derivable"] = about("The agent derives this from its initial knowledge.")


class Executable(Goal):
    """Some run finishes every session."""

    kind: Literal["executable"] = about("Some run finishes every session.")


class NeverDerivable(Goal):
    """An agent derives something in no run."""

    kind: Literal["never_derivable"] = about("In no run does the agent derive this.")
    assertion: Text | None = about("The assertion to keep underivable. Give this or a term.", None)
    term: Text | None = about("The term to keep underivable. Give this or an assertion.", None)
    agent: str = about("Who must not derive it.", "I")


class Secret(Goal):
    """The intruder derives a term in no run."""

    kind: Literal["secret"] = about("In no run does the intruder derive the term.")
    term: Text = about("A term over the role's variables, or a ground term if there is no role.")
    role: str | None = about("The role whose finished, honest sessions keep the secret.", None)


class Agreement(Goal):
    """Each finished, honest session has a partner."""

    kind: Literal["agreement"] = about("Each finished, honest session of the role has a partner.")
    role: str = about("The role whose sessions need a partner.")
    partner: str = about("The partner's role.", alias="with")
    on: dict[str, str] = about("For variables of this role, the partner's with the same value.")
    injective: bool = about("Whether no two sessions may share a partner.", False)


class Indistinguishable(Goal):
    """Two lists of sessions look alike."""

    kind: Literal["indistinguishable"] = about("The file's sessions look like these sessions.")
    sessions: list[Session] = about("The sessions to compare the file's with.")


class Swap(Goal):
    role: str = about("The role that both agents play.")
    parameter: str = about("The variable whose values are swapped.")
    agents: list[str] = Field(description="The two agents.", min_length=2, max_length=2)


class Anonymity(Swap):
    """Two agents can swap a parameter unnoticed."""

    kind: Literal["anonymity"] = about("The intruder cannot tell if two agents swap a parameter.")


class ReceiptFreeness(Swap):
    """The first agent can swap a parameter unnoticed, though it hands over a receipt."""

    kind: Literal["receipt_freeness"] = about("The first agent can fake the receipt of its vote.")
    fake: dict[str, Text] = about("What the false receipt has in place of a variable.", {})


class Correspondence(Goal):
    """Some events happen only after others."""

    kind: Literal["correspondence"] = about("The rule is true of the events of every run.")
    rule: Text = about("A rule over events, such as 'forall v: counted(v) => cast(v)'.")
    honest: list[str] = about("Variables of the rule whose values must be honest to count.", [])
    injective: bool = about("Whether each event on the left needs its own on the right.", False)


class Verifiability(Goal):
    """The result is made of the votes that were cast."""

    kind: Literal["verifiability"] = about("Every verified vote is counted, and none is added.")
    role: str = about("The voters' role.")
    parameter: str = about("The variable of that role that is the vote.")
    tally: str = about("The role that works out the result.")
    result: str = about("The variable of that role that is the result.")


AnyGoal = (
    Derivable | Executable | NeverDerivable | Secret | Agreement | Indistinguishable | Anonymity
) | (Correspondence | Verifiability | ReceiptFreeness)


class Names(Model):
    """The heading and the declarations, which a schema and an exported proof both have."""

    json_schema: str = about("Where an editor finds this JSON Schema.", "", "$schema")
    format: Annotated[Literal[1], BeforeValidator(whole)] = about("The format's version.", FORMAT)
    name: Text = about("The protocol's title.", "")
    description: str = about("What the protocol is, and what the file shows.", "")
    agents: list[str] = about("The agents. The intruder 'I' is always there.", [])
    constants: list[Text] = about("Names that everyone knows.", [])
    nonces: list[str] = about("Secret names, handed out by 'knowledge' or 'with'.", [])
    keys: list[str] = about("Symmetric keys, handed out by 'knowledge' or 'with'.", [])
    key_pairs: list[str] = about("Asymmetric keys: the other half of 'e' is 'inv(e)'.", [])
    functions: dict[str, Annotated[Function | Natural, BeforeValidator(_function)]] = about(
        "The arity of each function, or an object that says more of it.", {}
    )
    deductions: list[Text] = about("Rules such as 'forall m, r: commit(m, r), r => m'.", [])
    use: list[str] = about("Shipped primitives, which 'smtassert primitives' lists.", [])
    predicates: dict[str, Natural] = about("The arity of each predicate.", {})


class Schema(Names):
    """A protocol, what its agents know, and the goals to check."""

    definitions: dict[str, Text] = about("For each 'name(x, y)', a term or an assertion.", {})
    theory: list[Text] = about("Rules that all may apply, such as 'forall x: p(x) => q(x)'.", [])
    calculus: Calculus | None = about("Options of the proof system.", None)
    knowledge: dict[str, Knowledge] = about("What each agent, or '*' for all, starts with.", {})
    compromised: list[str] = about("Agents whose initial knowledge the intruder has.", [])
    corrupt: list[str] = about("Agents who work for the intruder, and do not follow a role.", [])
    boards: dict[str, Board] = about("The bulletin boards, by name.", {})
    roles: dict[str, Role] = about("The roles, by name.", {})
    sessions: list[Session] = about("Who plays which role. Verdicts cover these only.", [])
    goals: list[Annotated[AnyGoal, Field(discriminator="kind"), with_folded("kind")]] = about(
        "What to check.", []
    )
