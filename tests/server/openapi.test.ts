import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { mountServer } from "../support/server.js";
import { shop } from "./shop.js";

async function openApiDocument() {
  const server = await mountServer({ assets: shop().assets });
  return (await server.get("/docs/json")).json;
}

function schemasIn(value: unknown): unknown[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => (key === "schema" ? [inner] : schemasIn(inner)));
}

test("the OpenAPI document is valid, and so is each schema in it", async () => {
  const document = await openApiDocument();
  expect(await new Validator().validate(document)).toEqual({ valid: true });

  // OpenAPI 3.1's own schema does not look inside the schemas of a document.
  const ajv = new Ajv2020({ allowUnionTypes: true });
  const schemas = schemasIn(document.paths);
  expect(schemas.length).toBeGreaterThan(100);
  for (const schema of schemas) expect(() => ajv.compile(schema as object), JSON.stringify(schema)).not.toThrow();
});

test("a report's only documented parameter is its name, since each report has its own filters", async () => {
  const { paths } = await openApiDocument();
  expect(paths["/api/reports/{name}"].get.parameters).toMatchObject([{ in: "path", name: "name" }]);
});
