// Puts the bodies of the project's macros in place of their calls, so that whatever reads a parse sees through them.
import type { Macro, Overload } from "../define/macro-statements.js";
import type { Session } from "../engines/duckdb/engine.js";
import { receiverOf } from "./expressions.js";
import { type Expression, folded, isExpression, parseQuery, type Query, type TableRef, textOf } from "./syntax.js";

type Arguments = ReadonlyMap<string, Expression>;

const column = (path: readonly string[]): Expression => ({
  class: "COLUMN_REF",
  type: "COLUMN_REF",
  column_names: path,
});

const withAlias = ({ alias: _, ...expression }: Expression, alias?: string): Expression =>
  alias ? { ...expression, alias } : expression;

function fieldOf(struct: Expression, name: string): Expression {
  if (struct.column_names) return column([...struct.column_names, name]);
  const value = { type: { id: "VARCHAR" }, is_null: false, value: name };
  return {
    class: "OPERATOR",
    type: "STRUCT_EXTRACT",
    children: [struct, { class: "CONSTANT", type: "VALUE_CONSTANT", value }],
  };
}

function argumentAt([first = "", ...fields]: readonly string[], given: Arguments): Expression | undefined {
  const argument = given.get(folded(first));
  return argument && fields.reduce(fieldOf, structuredClone(argument));
}

/** `x.f(y)` as `f(x, y)`. */
function withReceiver(call: Expression, receiver: Expression): Expression {
  const { schema: _schema, catalog: _catalog, children = [], ...rest } = call;
  return { ...rest, children: [receiver, ...children] };
}

/** The whole parse has empty texts where the usual one has no member. */
const receiverIn = (call: Expression): string[] | undefined => (call.schema ? receiverOf(call) : undefined);

/** `query_table` of a plain name as that table. */
function asNamedTable(table: TableRef): TableRef {
  const { function: call, ...rest } = table;
  const [argument, ...more] = call?.function_name === "query_table" ? (call.children ?? []) : [];
  const name = textOf(argument) ?? argument?.column_names?.join(".") ?? "";
  const [, schema_name, table_name] = /^(?:(\w+)\.)?(\w+)$/.exec(name) ?? [];
  if (table_name === undefined || more.length > 0) return table;
  return { ...rest, type: "BASE_TABLE", table_name, ...(schema_name && { schema_name }) };
}

/** A copy of a macro's body with the arguments in place of its parameters. */
function substitute<T>(part: T, given: Arguments): T {
  if (typeof part !== "object" || part === null) return part;
  if (Array.isArray(part)) return part.map((item) => substitute(item, given)) as T;
  const argument = isExpression(part) && argumentAt(part.column_names ?? [], given);
  if (argument) return withAlias(argument, part.alias) as T;
  const copy = Object.fromEntries(Object.entries(part).map(([key, member]) => [key, substitute(member, given)]));
  const receiver = isExpression(copy) && argumentAt(receiverIn(copy) ?? [], given);
  return (receiver ? withReceiver(copy as unknown as Expression, receiver) : copy) as T;
}

const parseExpression = async (session: Session, sql: string): Promise<Expression | undefined> =>
  (await parseQuery(session, `SELECT ${sql}`))?.select_list?.[0];

/** Undefined if the call does not suit this overload. */
async function argumentsFor(
  session: Session,
  { parameters }: Overload,
  call: Expression,
): Promise<Arguments | undefined> {
  const given = new Map<string, Expression>();
  for (const [position, child] of (call.children ?? []).entries()) {
    const parameter = child.alias
      ? parameters.find(({ name }) => name === child.alias?.toLowerCase())
      : parameters[position];
    if (!parameter) return undefined;
    given.set(parameter.name, withAlias(child));
  }
  for (const { name, fallback } of parameters.filter(({ name }) => !given.has(name))) {
    const value = fallback === undefined ? undefined : await parseExpression(session, fallback);
    if (!value) return undefined;
    given.set(name, value);
  }
  return given;
}

/** One for each overload that the call may mean: only binding could tell those apart that differ in their types. */
async function bodiesFor(session: Session, macro: Macro, call: Expression, isTable: boolean): Promise<unknown[]> {
  const bodies: unknown[] = [];
  for (const overload of macro.overloads.filter((each) => each.isTable === isTable)) {
    const given = await argumentsFor(session, overload, call);
    const body = given && (await (isTable ? parseQuery : parseExpression)(session, overload.body));
    if (body) bodies.push(await expand(session, substitute(body, given), true));
  }
  return bodies;
}

const macroOf = (session: Session, call: Expression | undefined): Macro | undefined =>
  session.createdMacros.macros.find(call?.function_name ?? "");

async function expandTable(session: Session, table: TableRef, macro: Macro): Promise<TableRef> {
  const { function: call, ...rest } = table;
  const bodies = (await bodiesFor(session, macro, call as Expression, true)) as Query[];
  if (bodies.length === 0) return table;
  const node = bodies.reduce((left, right) => ({
    type: "SET_OPERATION_NODE",
    cte_map: {},
    setop_type: "UNION",
    left,
    right,
  }));
  return { ...rest, type: "SUBQUERY", alias: table.alias || macro.name, subquery: { node } };
}

async function expandCall(session: Session, written: Expression, macro: Macro): Promise<Expression> {
  const receiver = receiverIn(written);
  const call = receiver ? withReceiver(written, column(receiver)) : written;
  const bodies = (await bodiesFor(session, macro, call, false)) as Expression[];
  const [first] = bodies;
  if (!first) return written;
  if (call.class === "WINDOW")
    return first.function_name
      ? { ...call, function_name: first.function_name, children: first.children ?? [] }
      : written;
  // A body that is one column must not lend the result that column's name.
  const isWhole = bodies.length === 1 && first.class !== "COLUMN_REF";
  return withAlias(isWhole ? first : { class: "OPERATOR", type: "OPERATOR_COALESCE", children: bodies }, call.alias);
}

async function expand<T>(session: Session, part: T, isInMacro: boolean): Promise<T> {
  if (typeof part !== "object" || part === null) return part;
  const entries: [string, unknown][] = [];
  for (const [key, member] of Object.entries(part)) entries.push([key, await expand(session, member, isInMacro)]);
  if (Array.isArray(part)) return entries.map(([, item]) => item) as T;
  const copy: object = Object.fromEntries(entries);
  const table = copy as TableRef;
  if (table.type === "TABLE_FUNCTION") {
    const macro = macroOf(session, table.function);
    return (macro ? await expandTable(session, table, macro) : isInMacro ? asNamedTable(table) : table) as T;
  }
  const macro = isExpression(copy) && macroOf(session, copy);
  return (macro ? await expandCall(session, copy as Expression, macro) : copy) as T;
}

/** A parse with the project's macros expanded. A call that suits no overload stays, and will not bind. */
export async function expandMacros<T>(session: Session, tree: T, sql: string): Promise<T> {
  return session.createdMacros.macros.calledBy([sql]).length > 0 ? expand(session, tree, false) : tree;
}

/** As `parseQuery`, for questions about what a query means. The positions in a macro's body are not those of `sql`. */
export async function parseExpanded(session: Session, sql: string): Promise<Query | undefined> {
  return expandMacros(session, await parseQuery(session, sql), sql);
}
