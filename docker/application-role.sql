-- The role that Lineside works in. It owns nothing; the owner grants its rights on each start.
\getenv password APP_PASSWORD
CREATE ROLE lineside LOGIN PASSWORD :'password';
