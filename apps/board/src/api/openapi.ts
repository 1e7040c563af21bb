import { z } from 'zod';
import type { Route } from './route.ts';
import { Failure, names } from './shapes/basics.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** Builds the OpenAPI document from the same schemas that validate requests. */
export function openApiDocument(routes: Route[]) {
  const schemas: Record<string, unknown> = {};

  function convert(schema: z.ZodType): JsonSchema {
    // Zod inlines a top-level schema. Wrapping it in an object makes a named one a `$ref`.
    const whole = z.toJSONSchema(z.object({ schema }), {
      io: 'input',
      metadata: names,
      override({ zodSchema, jsonSchema }) {
        const { description } = zodSchema as unknown as z.ZodType;
        if (description) jsonSchema.description = description;
        delete jsonSchema.id;
      },
    });
    const text = JSON.stringify(whole).replaceAll('"#/$defs/', '"#/components/schemas/');
    const { $defs, properties } = JSON.parse(text);
    Object.assign(schemas, $defs);
    return properties.schema;
  }

  const content = (schema: z.ZodType, type = 'application/json') => ({
    content: { [type]: { schema: convert(schema) } },
  });

  function operationOf({ name, summary, path, query, body, returns, status, streams }: Route) {
    const type = streams ? 'text/event-stream' : undefined;
    return {
      operationId: name,
      summary,
      tags: [name.includes('.') ? name.split('.')[0] : 'producer'],
      parameters: [...pathParameters(path), ...(query ? queryParameters(convert(query)) : [])],
      requestBody: body && { required: !body.safeParse({}).success, ...content(body) },
      responses: {
        [returns ? (status ?? 200) : 204]: {
          description: 'The request succeeded.',
          ...(returns && content(returns, type)),
        },
        default: { description: 'The request was rejected or failed.', ...content(Failure) },
      },
    };
  }

  const paths: Record<string, Record<string, unknown>> = {};
  for (const route of routes) {
    const path = `/api${route.path.replace(/:(\w+)/g, '{$1}')}`;
    paths[path] = { ...paths[path], [route.method]: operationOf(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Duly', version: '1', description: "The producer's methods, over HTTP." },
    // The empty entry makes the token optional, because a board may run without one.
    security: [{ token: [] }, {}],
    paths,
    components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

function pathParameters(path: string) {
  return [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    description: 'The id, percent-encoded. Or write `-` here, and pass the id as `?id=`.',
    required: true,
    schema: { type: 'string' },
  }));
}

function queryParameters({ properties = {}, required = [] }: JsonSchema) {
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));
}
