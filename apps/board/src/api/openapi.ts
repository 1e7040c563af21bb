import { z } from 'zod';
import type { Route } from './route.ts';
import { Failure, names } from './shapes/basics.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** The API's description, from the schemas that validate its requests. */
export function openApiDocument(routes: Route[]) {
  const schemas: Record<string, unknown> = {};

  function convert(schema: z.ZodType): JsonSchema {
    // Inside an object, a named schema becomes a reference like any other.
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

  function operationOf({ name, summary, path, query, body, answer, status, streams }: Route) {
    const type = streams ? 'text/event-stream' : undefined;
    return {
      operationId: name,
      summary,
      tags: [name.includes('.') ? name.split('.')[0] : 'producer'],
      parameters: [...pathParameters(path), ...(query ? queryParameters(convert(query)) : [])],
      requestBody: body && { required: !body.safeParse({}).success, ...content(body) },
      responses: {
        [answer ? (status ?? 200) : 204]: {
          description: 'Done.',
          ...(answer && content(answer, type)),
        },
        default: { description: 'Refused or failed.', ...content(Failure) },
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
    info: { title: 'Duly', version: '1', description: "The producer's calls, over HTTP." },
    // The token is needed only by a board that has one.
    security: [{ token: [] }, {}],
    paths,
    components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

function pathParameters(path: string) {
  return [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    description: 'Percent-encoded. Or write `-` here, and give it as `?id=`.',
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
