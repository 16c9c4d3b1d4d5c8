# LocalStack, for `AWS_ENDPOINT_URL=http://127.0.0.1:4566 npm run test:deploy`.
services:
  localstack:
    image: localstack/localstack
    ports:
      - 127.0.0.1:4566:4566
    environment:
      LOCALSTACK_AUTH_TOKEN: ${LOCALSTACK_AUTH_TOKEN:?LocalStack needs a token}
      DISABLE_EVENTS: 1
      # The functions are built for arm64, and hold only JavaScript.
      LAMBDA_IGNORE_ARCHITECTURE: 1
    volumes:
      # It runs each Lambda in a container of its own.
      - /var/run/docker.sock:/var/run/docker.sock
