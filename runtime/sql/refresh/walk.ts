import type { Field } from "../../define/data-type.js";
import { identifier } from "../../engines/duckdb/sql-text.js";
import {
  argumentsOf,
  boundExpressionsIn,
  conjunctsOf,
  isEquality,
  NotUnderstood,
  type Operator,
} from "./bound-plan.js";
import { aggregateOf, distinctOf, type Grouped, windowOf } from "./groups.js";
import { joinOf } from "./joins.js";
import { divisionOf, type InputColumn, type Part, type Relation, type Value } from "./relation.js";
import { mixed, NO_INPUT } from "./terms.js";
import { addDivision, equate, typeOf, Values } from "./values.js";

export type InputShapes = readonly (readonly [alias: string, columns: readonly Field[]])[];

/** A CTE is followed again at each use, so a query that reuses them in layers could take very long. */
const MOST_OPERATORS = 20_000;

const NAMES: Readonly<Record<string, string>> = {
  LOGICAL_RECURSIVE_CTE: "a recursive CTE",
  LOGICAL_SAMPLE: "a sample",
  LOGICAL_ASOF_JOIN: "an asof join",
  LOGICAL_POSITIONAL_JOIN: "a positional join",
};

/** To join a list's elements back to their row, DuckDB numbers the rows. The numbers never reach the result. */
const numbersRows = ({ type, expressions = [] }: Operator): boolean =>
  type === "LOGICAL_WINDOW" && expressions.length === 1 && expressions[0]?.alias === "delim_index";

const readsCte = ({ type, children = [] }: Operator): boolean => type === "LOGICAL_CTE_REF" || children.some(readsCte);

/** Follows a plan from its inputs up, and works out what each column divides. */
export class Walk {
  readonly values = new Values();
  /** Every use of an input, and every operator that puts rows together. */
  readonly parts: Part[] = [];
  readonly #shapes: InputShapes;
  readonly #ctes = new Map<number, () => Relation>();
  #operators = 0;

  constructor(shapes: InputShapes) {
    this.#shapes = shapes;
  }

  /** The inputs are the outermost CTEs. The query itself lies under a projection, so none of its own is among them. */
  query(operator: Operator): Relation {
    if (operator.type !== "LOGICAL_MATERIALIZED_CTE") return this.#relation(operator);
    const shape = this.#shapes.find(([alias]) => alias === operator.ctename);
    if (!shape) throw new NotUnderstood("has a plan whose inputs could not be found");
    const columns = shape[1].map(({ name }) => ({ alias: shape[0], name }));
    this.#ctes.set(operator.table_index ?? 0, () => this.#input(shape[0], columns));
    return this.query(operator.children?.[1] as Operator);
  }

  #input(alias: string, given: readonly InputColumn[]): Relation {
    const part = { alias };
    this.parts.push(part);
    const divisions: Relation["divisions"] = new Map();
    const columns = given.map((column) => {
      const value = this.values.fresh("", [{ reads: new Set([column]) }]);
      const key = { sql: identifier(column.name), follows: { column: column.name, spanMs: 0 } };
      divisions.set(value.id, new Map([[part, key]]));
      return value;
    });
    return { columns, divisions, terms: [{ joined: [alias], other: [] }] };
  }

  #withoutInput(width: number): Relation {
    return {
      columns: Array.from({ length: width }, () => this.values.fresh("")),
      divisions: new Map(),
      terms: NO_INPUT,
    };
  }

  #grouped([relation, part]: Grouped): Relation {
    this.parts.push(part);
    // From here on a row may rest on the answers that other rows got from IN.
    return { ...relation, columns: relation.columns.map((column) => ({ ...column, ifTrue: undefined })) };
  }

  #valuesIn(part: unknown, relation: Relation): Value[] {
    return boundExpressionsIn(part).map((expression) => this.values.of(expression, relation));
  }

  #filter({ expressions = [] }: Operator, child: Relation): Relation {
    for (const conjunct of expressions.flatMap(conjunctsOf)) {
      const condition = this.values.of(conjunct, child);
      this.values.decideRows([condition]);
      for (const [value, division] of condition.ifTrue ?? []) addDivision(child, value, division);
      const [a, b] = isEquality(conjunct.type) ? this.#valuesIn(argumentsOf(conjunct), child) : [];
      if (a && b) equate(child, a, b);
    }
    return { ...child, grouping: undefined };
  }

  #setOperation({ type, setop_all = true }: Operator, branches: readonly Relation[]): Relation {
    const divisions: Relation["divisions"] = new Map();
    const columns = (branches[0]?.columns ?? []).map((_, position) => {
      const given = branches.map((branch) => branch.columns[position] as Value);
      const value = this.values.fresh("", given);
      const parts = branches.flatMap((branch, index) => [...divisionOf(branch, given[index] as Value)]);
      divisions.set(value.id, new Map(parts));
      return value;
    });
    const terms = branches.flatMap((branch) => branch.terms);
    if (type === "LOGICAL_UNION" && setop_all) return { columns, divisions, terms };
    this.values.decideRows(columns);
    return { columns, divisions, terms: mixed(terms) };
  }

  #join(join: Operator): Relation {
    const [left, right] = join.children as [Operator, Operator];
    const isNumbered = join.type === "LOGICAL_DELIM_JOIN" && numbersRows(left);
    const rows = this.#relation(isNumbered ? (left.children?.[0] as Operator) : left);
    const columns = isNumbered ? [...rows.columns, this.values.fresh("")] : rows.columns;
    return joinOf(this.values, join, { ...rows, columns }, this.#relation(right));
  }

  #relation(operator: Operator): Relation {
    if (++this.#operators > MOST_OPERATORS) throw new NotUnderstood("is too large to follow");
    const { values } = this;
    const { type, children = [], expressions = [] } = operator;
    const child = (): Relation => this.#relation(children[0] as Operator);
    switch (type) {
      case "LOGICAL_MATERIALIZED_CTE":
        this.#ctes.set(operator.table_index ?? 0, child);
        return this.#relation(children[1] as Operator);
      case "LOGICAL_CTE_REF": {
        const relation = this.#ctes.get(operator.cte_index ?? 0)?.();
        if (relation && relation.columns.length === operator.chunk_types?.length) return relation;
        throw new NotUnderstood("has a CTE that could not be followed");
      }
      case "LOGICAL_DUMMY_SCAN":
        return this.#withoutInput(1);
      // It stands for each value that a correlated subquery can be asked about.
      case "LOGICAL_DELIM_GET":
      case "LOGICAL_CHUNK_GET":
        return this.#withoutInput(operator.chunk_types?.length ?? 0);
      case "LOGICAL_EXPRESSION_GET":
        if (readsCte(operator)) throw new NotUnderstood("has a subquery inside values");
        return this.#withoutInput(operator.expr_types?.length ?? 0);
      case "LOGICAL_GET": {
        if (readsCte(operator)) throw new NotUnderstood("gives a subquery to a table function");
        const own = Math.max(1, operator.column_indexes?.length ?? 0);
        return this.#withoutInput(own + (operator.projected_input?.length ?? 0));
      }
      case "LOGICAL_PROJECTION": {
        const rows = child();
        return { ...rows, columns: this.#valuesIn(expressions, rows) };
      }
      case "LOGICAL_FILTER":
        return this.#filter(operator, child());
      case "LOGICAL_ORDER_BY": {
        const rows = child();
        values.decideRows(this.#valuesIn(operator.orders, rows));
        return rows;
      }
      case "LOGICAL_LIMIT": {
        const rows = child();
        values.decideRows(this.#valuesIn([operator.limit_val, operator.offset_val], rows));
        const limited = { columns: rows.columns, divisions: new Map(), terms: mixed(rows.terms) };
        return this.#grouped([limited, { varies: "a limit" }]);
      }
      case "LOGICAL_UNNEST": {
        const rows = child();
        values.decideRows(this.#valuesIn(expressions.map(argumentsOf), rows));
        const elements = expressions.map((call) => values.fresh(typeOf(call)));
        return { ...rows, columns: [...rows.columns, ...elements], grouping: undefined };
      }
      case "LOGICAL_AGGREGATE_AND_GROUP_BY":
        return this.#grouped(aggregateOf(values, operator, child()));
      case "LOGICAL_DISTINCT":
        return this.#grouped(distinctOf(values, operator, child()));
      case "LOGICAL_WINDOW":
        return this.#grouped(windowOf(values, operator, child()));
      case "LOGICAL_UNION":
      case "LOGICAL_EXCEPT":
      case "LOGICAL_INTERSECT":
        return this.#setOperation(
          operator,
          children.map((branch) => this.#relation(branch)),
        );
      case "LOGICAL_CROSS_PRODUCT":
      case "LOGICAL_COMPARISON_JOIN":
      case "LOGICAL_ANY_JOIN":
      case "LOGICAL_DELIM_JOIN":
        return this.#join(operator);
      default:
        throw new NotUnderstood(`has ${NAMES[type] ?? `a step of the kind ${type}`}`);
    }
  }
}
