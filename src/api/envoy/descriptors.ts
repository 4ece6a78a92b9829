import { create, createFileRegistry, type DescMessage } from '@bufbuild/protobuf';
import {
  FileDescriptorProtoSchema,
  FieldDescriptorProto_Label as Label,
  FieldDescriptorProto_Type as Type,
} from '@bufbuild/protobuf/wkt';

const PACKAGE = 'envoy.service.auth.v3';
export const SERVICE = `${PACKAGE}.Authorization`;

type Field = readonly [number: number, type: Type | string, label?: Label];

/** The few fields of ext_authz that we read or write, under Envoy's numbers. A map is a list of entries on the wire. */
const MESSAGES: Readonly<Record<string, Readonly<Record<string, Field>>>> = {
  CheckRequest: { attributes: [1, 'AttributeContext'] },
  AttributeContext: { request: [4, 'Request'] },
  Request: { http: [2, 'HttpRequest'] },
  HttpRequest: {
    method: [2, Type.STRING],
    headers: [3, 'Header', Label.REPEATED],
    path: [4, Type.STRING],
    header_map: [13, 'HeaderMap'],
  },
  HeaderMap: { headers: [1, 'Header', Label.REPEATED] },
  Header: { key: [1, Type.STRING], value: [2, Type.STRING], raw_value: [3, Type.BYTES] },

  CheckResponse: {
    status: [1, 'Status'],
    denied_response: [2, 'DeniedHttpResponse'],
    ok_response: [3, 'OkHttpResponse'],
  },
  Status: { code: [1, Type.INT32] },
  DeniedHttpResponse: { status: [1, 'Status'], headers: [2, 'HeaderOption', Label.REPEATED], body: [3, Type.STRING] },
  HeaderOption: { header: [1, 'Header'] },
  OkHttpResponse: { headers_to_remove: [5, Type.STRING, Label.REPEATED] },
};

const qualified = (name: string) => `.${PACKAGE}.${name}`;

const file = create(FileDescriptorProtoSchema, {
  name: 'tollgate/envoy/ext_authz.proto',
  package: PACKAGE,
  syntax: 'proto3',
  messageType: Object.entries(MESSAGES).map(([name, fields]) => ({
    name,
    field: Object.entries(fields).map(([name, [number, type, label = Label.OPTIONAL]]) => ({
      name,
      jsonName: name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()),
      number,
      label,
      ...(typeof type === 'string' ? { type: Type.MESSAGE, typeName: qualified(type) } : { type }),
    })),
  })),
  service: [
    {
      name: 'Authorization',
      method: [{ name: 'Check', inputType: qualified('CheckRequest'), outputType: qualified('CheckResponse') }],
    },
  ],
});

const registry = createFileRegistry(file, () => undefined);
export const CHECK_REQUEST = registry.getMessage(`${PACKAGE}.CheckRequest`) as DescMessage;
export const CHECK_RESPONSE = registry.getMessage(`${PACKAGE}.CheckResponse`) as DescMessage;
